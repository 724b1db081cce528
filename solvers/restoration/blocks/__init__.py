"""The regularised block Kaczmarz steps."""
