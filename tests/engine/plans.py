"""Plans, and the writing of them, from the keywords of the public functions."""

from terrain.engine.into_files import write_plan
from terrain.engine.plan import make_plan
from terrain.io.writing.raster_writer import Destination
from terrain.jobs.rasters import open_surface
from terrain.jobs.requests import request_for
from terrain.options.commands import COMMANDS
from terrain.options.groups import Options
from terrain.threads import thread_count


def plan_for(source, attributes=("elevation",), **keywords):
    options = Options.parse(COMMANDS["derive"].keywords, keywords)
    return make_plan(open_surface(source, options), request_for(attributes, options))


def write_to(plan, path, scheduler=None, progress=None, threads=None, **options):
    write_plan(plan, Destination(path, threads=thread_count(threads), **options), scheduler, progress)
