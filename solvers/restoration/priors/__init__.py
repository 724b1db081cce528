"""What a sharp picture is assumed to look like."""
