"""The pages, which are small views over the service functions of the apps."""
