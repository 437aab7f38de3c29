"""Plans, and the writing of them, from the keywords of the public functions."""

from terrain.api.requests import request_for
from terrain.api.sources import open_surface
from terrain.engine.into_files import write_plan
from terrain.engine.plan import make_plan
from terrain.io.writing.raster_writer import Destination
from terrain.threads import thread_count


def plan_for(source, attributes=("elevation",), **keywords):
    return make_plan(open_surface(source, keywords), request_for(attributes, keywords))


def write_to(plan, path, scheduler=None, progress=None, threads=None, **options):
    write_plan(plan, Destination(path, threads=thread_count(threads), **options), scheduler, progress)
