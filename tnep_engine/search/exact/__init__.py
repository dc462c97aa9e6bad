"""The mixed-integer model, which proves a plan or bounds its gap."""
