"""Chromium and Firefox behind one small interface, by WebDriver. Each needs its driver on the PATH."""

import shutil
import time

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select

PROGRAMS = {
    "chromium": (("chromium", "chromium-browser", "google-chrome"), "chromedriver"),
    "firefox": (("firefox", "firefox-esr"), "geckodriver"),
}
PATIENCE = 60  # Seconds.


def launch(name):
    """Both programs are named, so that Selenium looks for neither elsewhere."""
    browsers, driver = PROGRAMS[name]
    browser, driver = next(filter(None, map(shutil.which, browsers)), None), shutil.which(driver)
    if not (browser and driver):
        pytest.skip(f"needs {name} and {PROGRAMS[name][1]} on the PATH")
    if name == "firefox":
        options = webdriver.FirefoxOptions()
        options.add_argument("--headless")
        options.binary_location = browser
        return Browser(webdriver.Firefox(options, webdriver.FirefoxService(driver)))
    options = webdriver.ChromeOptions()
    for flag in "--headless", "--no-sandbox", "--disable-background-networking":
        options.add_argument(flag)
    options.binary_location = browser
    return Browser(webdriver.Chrome(options, webdriver.ChromeService(driver)))


class Browser:
    def __init__(self, driver):
        self.driver = driver
        driver.set_window_size(1400, 1100)

    def open(self, address):
        self.driver.get("about:blank")
        self.driver.get(address)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def value_of(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def wait_for(self, expression):
        end = time.monotonic() + PATIENCE
        while not self.value_of(expression):
            assert time.monotonic() < end, expression
            time.sleep(0.02)

    def choose(self, selector, label):
        Select(self.find(selector)).select_by_visible_text(label)

    def mouse_at(self, selector, x, y, actions=None):
        """Actions that end with the mouse at these shares of an element's width and height, from below."""
        box = self.find(selector)
        right, down = round((x - 0.5) * box.rect["width"]), round((0.5 - y) * box.rect["height"])
        actions = actions or webdriver.ActionChains(self.driver, duration=0)
        return actions.move_to_element_with_offset(box, right, down)
