"""The pages: small views over the service functions of the apps."""
