"""The search of `joint` for the objectives that serve every user: proportional fair and max-min."""

from contextlib import nullcontext

from simrepro.kernels.utility import GEOMETRIC_MEAN
from simrepro.model.arrays import Complex
from simrepro.schemes.joint.optimiser import LONG_ITERATIONS, Candidate, Optimiser, best_of
from simrepro.schemes.joint.starts import RESTART_ANGLE, SYMMETRY_ANGLE, perturbed

STAGE_ITERATIONS = 1000  # for each utility before the last, which only has to come close


def serve_everyone(
    optimiser: Optimiser, users: list[int], theta: Complex, stages: tuple[float, ...]
) -> Candidate:
    """Return the best result of one or more restarts that serve all `users`.

    Each maximises the utilities with the exponents `stages` in turn. The last is the objective.
    """
    *earlier_stages, objective = stages

    def restart_from(first_exponent: float, max_angle: float) -> Candidate:
        optimiser.serve(users, perturbed(theta, max_angle, optimiser.problem.rng), first_exponent)
        for exponent in earlier_stages:
            if exponent <= first_exponent:
                optimiser.ascend(exponent, STAGE_ITERATIONS)
        return optimiser.ascend(objective, LONG_ITERATIONS)

    has_other_utilities = optimiser.is_high_snr or bool(earlier_stages)
    with optimiser.untraced() if has_other_utilities else nullcontext():
        restarts = [restart_from(GEOMETRIC_MEAN, SYMMETRY_ANGLE)]
        if optimiser.is_high_snr:
            restarts += [
                restart_from(exponent, RESTART_ANGLE) for exponent in optimiser.tuning.fair_restarts
            ]
    return optimiser.finish(best_of(*restarts), objective)
