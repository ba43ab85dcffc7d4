"""The encoder of the settings file. It is kept apart from the others, since it loads all of `plus`."""

from ...plus import settings_json as settings_json
