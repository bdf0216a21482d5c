"""The science of the Dense Basis method. Imports no user-interface package."""
