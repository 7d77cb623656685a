"""What the approximations share: demand as streams that overflow from warehouse to warehouse.

Time is counted in replenishment times, so a stream's rate is its load. A stream's moments are
those of the number of spares it would have out at a warehouse that never ran empty.
"""
