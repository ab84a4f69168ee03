"""What is handed over: a workbook, NetCDF grids, SMOKE's files, PostgreSQL and a dashboard."""
