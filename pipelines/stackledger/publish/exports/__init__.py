"""Files to hand over: a workbook, a NetCDF grid and SMOKE's FF10."""
