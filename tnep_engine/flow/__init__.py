"""What one plan does in one year and condition: flows, voltages, prices and shed load."""
