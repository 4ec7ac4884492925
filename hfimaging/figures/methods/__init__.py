"""The result page of each method, in a package under the name of the method."""
