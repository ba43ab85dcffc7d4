"""Being here, this file lets the tests in the folders below import `scan_makers`."""
