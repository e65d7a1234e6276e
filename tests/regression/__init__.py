"""The CI regression of the headline gains. docs/development.md explains the tolerances."""
