"""What a chart is: plain data, with its styles and colours."""
