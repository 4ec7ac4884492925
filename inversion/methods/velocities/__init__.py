"""Wave speeds and the system delay, from first arrivals."""
