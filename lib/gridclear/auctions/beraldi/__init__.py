"""The rule `paper`: Beraldi et al. (2004), whose equation numbers these modules use."""
