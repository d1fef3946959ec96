"""The methods of Richard and Roncalli (2019): CCD, Newton, ADMM and Dykstra."""
