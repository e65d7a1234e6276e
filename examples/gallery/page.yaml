trials: 20
schemes: [joint, digital]
system: {layers: 4}
sweep:
  csi_error_db: [-30, -20, -10]
  power_dbm: 20:10:60
figures:
  - width: page
    math: true
    x_label: $P_\mathrm{T}$ (dBm)
    y_label: $\sum_k \log_2(1+\gamma_k)$
    y_range: [0, 40]
    panel_titles:
      - $\tau^2 = 0.001$
      - $\tau^2 = 0.01$
      - $\tau^2 = 0.1$
