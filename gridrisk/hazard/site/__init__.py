"""Site effects: soil profiles, site response, irregular ground and liquefaction."""
