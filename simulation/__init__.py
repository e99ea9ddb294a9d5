"""The model interface, protocols, the driver, results and the heat balance."""
