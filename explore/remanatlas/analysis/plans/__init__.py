"""What does one plan come to: beside today's, by wear, and by level of stock?"""
