"""The generated messages and stubs of the API, a module for each .proto file."""
