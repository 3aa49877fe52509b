"""XML: the BIPM's files of radionuclides, and Digital Calibration Certificates."""
