"""Finding the best committee, and closing every region that holds no better one."""
