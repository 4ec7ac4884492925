import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import reverse

from hfimaging.figures.catalogue import import_all

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hfimaging.settings")
# What is loaded here lasts to the end. So the garbage collector skips it, both now and during every later request.
gc.disable()
application = get_wsgi_application()
# This loads every view now, once for all the server's processes, instead of on each one's first request.
reverse("home")
import_all()
gc.freeze()
gc.enable()
