"""What every reproduction of a paper shares."""
