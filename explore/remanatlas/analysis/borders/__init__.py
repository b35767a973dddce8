"""Where does the scenario change?"""
