# yaml-language-server: $schema=simrepro.schema.json
# What phase errors, channel errors and line of sight do to shallow and deep stacks.
name: imperfections
trials: 100

system:
  antenna_gap_wavelengths: 1  # so that every depth catches the same power

sweep:
  layers: [1, 4, 10]

variations:
  phase_error_rad: [0.1, 0.2, 0.3, 0.4]
  csi_error_db: [-20, -15, -10, -5]
  rician_factor: [1, 10, 100, inf]

schemes: joint

figures:
  - {name: imperfections, x: phase_error_rad}
  - {name: imperfections_csi, x: csi_error_db}
  - {name: imperfections_los, x: rician_factor}
