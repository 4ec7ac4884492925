import os

from django.core.wsgi import get_wsgi_application
from django.urls import reverse

from hfimaging.figures.catalogue import import_all

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hfimaging.settings")
application = get_wsgi_application()
# This loads every view now, once for all the server's processes, instead of on each one's first request.
reverse("home")
import_all()
