"""All that the releases have made public. Programs rely on it, so nothing here may be removed or reordered.

In a signature, a name with `=` is optional, and those after `*` are given by keyword.
"""

TARGET = "resolution= scale= shape= like= bounds= crs= align= bounds_crs= mask="
METHOD = "element= gradients= adjuster= support= smooth= fill= rounded_to="
SUN = "azimuth= altitude= exaggeration= multidirectional="
STYLE = f"units= north= {SUN}"
DRAWING = "cmap= vmin= vmax= shade= contours= overlays="
OF_FILES = "band= src_crs= src_nodata= src_encoding="
SHARED = f"{TARGET} {METHOD} {OF_FILES} z_unit= distances= threads="

AT_POINTS = f"{STYLE} combined= igor= trigonometric= zero_for_flat="
OF_ANY_MAP = f"{AT_POINTS} radius= algorithm="
OF_VIEWS = f"{DRAWING} {METHOD} {OF_FILES} z_unit= distances= units= north="
OF_POINT_FILES = "columns= classes= decimal= encoding="

FUNCTIONS = {
    "add_to_map": f"m source attribute= * name= opacity= {OF_VIEWS}",
    "aspect": f"source * north= trigonometric= zero_for_flat= {SHARED}",
    "color_relief": f"source colors= shade= * attribute= vmin= vmax= match= {OF_ANY_MAP} {SHARED}",
    "compare": f"dem * elements= gradients= adjusters= {OF_FILES}",
    "contours": f"source interval= * levels= base= has_z= {SHARED}",
    "curvature": f"source kind= * {SHARED}",
    "derive": f"source attributes * {OF_ANY_MAP} {SHARED}",
    "example_dem": "",
    "fill": f"dem max_size= * return_mask= {OF_FILES} threads=",
    "explore": f"source * attribute= height= versus= {OF_VIEWS}",
    "fit": f"dem * {METHOD} {OF_FILES}",
    "fit_monotone": "x y= z= * crs= z_unit= rising=",
    "fit_points": (
        "x y= z= * crs= z_unit= element= gradients= adjuster= triangles= max_edge= normal_derivatives= threads="
    ),
    "from_array": "z * cell_size= transform= crs= nodata= z_unit=",
    "hillshade": f"source * {SUN} combined= igor= north= {SHARED}",
    "info": f"source * {OF_FILES} {OF_POINT_FILES} z_unit= threads=",
    "plot": f"result ax= * attribute= colorbar= title= figsize= {OF_VIEWS}",
    "plot_3d": f"source ax= * attribute= exaggeration= azimuth= altitude= cmap= title= {OF_FILES}",
    "plot_methods": f"data methods= * attribute= bounds= {OF_FILES}",
    "plot_triangulation": "surface ax= * attribute= title=",
    "profile": f"source points attributes= * spacing= crs= distances= {METHOD} {OF_FILES} z_unit= {AT_POINTS}",
    "read": "path * band= chunks= src_crs= src_nodata= src_encoding= bounds= bounds_crs=",
    "read_points": "path * columns= crs= classes= src_nodata= decimal= encoding= bounds=",
    "resample": f"source * {SHARED}",
    "roughness": f"source * radius= {SHARED}",
    "run": f"command source target * overwrite= quiet= scheduler= attributes= attribute= {OF_ANY_MAP} {SHARED}",
    "sample": f"source points attributes= * crs= distances= z_unit= {METHOD} {OF_FILES} {OF_POINT_FILES} {AT_POINTS}",
    "slope": f"source * units= {SHARED}",
    "tpi": f"source * radius= {SHARED}",
    "tri": f"source * algorithm= {SHARED}",
    "write": "result path * overwrite= driver= dtype= nodata= creation_options= threads=",
}
MAP_FUNCTIONS = "resample slope aspect hillshade curvature tpi tri roughness"
VIEWS = "plot plot_3d plot_methods explore"
ACCESSOR = f"{MAP_FUNCTIONS} {VIEWS} color_relief contours derive fill fit write profile compare"

METHODS = {
    "Adjuster.adjust": "self z dzdx dzdy x y",
    "GradientEstimator.gradients": "self z x y",
    "Surface.__call__": "self x y",
    "Surface.gradient": "self x y",
    "Surface.hessian": "self x y",
}
SURFACE_MEMBERS = "crs bounds nodes gradient hessian"
TRIANGULATED_MEMBERS = f"{SURFACE_MEMBERS} triangles edges basis"
BASIS = "x y * edges="
EXPLORER_MEMBERS = "bounds line profile data save"
POINTS_MEMBERS = "x y z crs z_unit"

ERRORS = {
    "TerrainError": "Exception",
    "InputError": "TerrainError",
    "OptionError": "TerrainError ValueError",
    "OutputError": "TerrainError",
    "TooLargeError": "TerrainError",
    "TerrainWarning": "UserWarning",
}

TRANSFINITE = {
    "Line": "start end heights * stations= cross_slopes= cross_bends=",
    "Stencil": "corners heights gradients hessians * cross_slopes= cross_bends=",
    "alfeld_barnhill": "boundary * tolerance= crs=",
    "mangeron": "lines * interpolation= tolerance= crs=",
    "nielson": "lines * interpolation= tolerance= crs=",
}

GRID_CHOICES = {
    "element": "sibson powell-sabin alfeld-barnhill nielson linear",
    "gradients": "guarded learned quadrature quadrature-4 chui-he zevenbergen-thorne horn florinsky",
    "adjuster": "bounded han-schumaker",
    "support": "point area",
    "units": "degrees percent radians",
    "north": "grid true",
    "distances": "ground map",
    "z_unit": "m ft us-ft",
}
POINT_CHOICES = {
    "element": "powell-sabin alfeld-barnhill nielson linear",
    "gradients": "min-bending least-squares chui-he",
    "adjuster": "bounded",
}
ATTRIBUTES = "elevation slope aspect hillshade dzdx dzdy tpi tri roughness"
CURVATURES = (
    "profile tangential plan mean gaussian minimal maximal laplacian unsphericity difference horizontal_excess "
    "vertical_excess accumulation ring rotor curvedness shape_index"
)

# Each flag stands with a value that it takes.
TARGET_FLAGS = [
    "--res 10",
    "--res 10,20",
    "--resolution 10",
    "--scale 2",
    "--shape 20,30",
    "--like like.tif",
    "--bounds -1 0 1 2",
    "--crs utm",
    "--align",
    "--tap",
    "--bounds-crs EPSG:4326",
    "--mask area.gpkg",
    "--cutline area.gpkg",
]
STRATEGY_FLAGS = ["--element linear", "--gradients chui-he", "--adjuster bounded", "--adjuster none"]
METHOD_FLAGS = [*STRATEGY_FLAGS, "--support area", "--smooth 1.5", "--fill 20", "--rounded-to 0.5"]
GROUND_FLAGS = ["--z-unit ft", "--distances map"]
SOURCE_FLAGS = ["--src-crs EPSG:4326", "--src-nodata -9999"]
RASTER_FLAGS = ["--band 2", "--band bed", "--src-encoding terrarium", *SOURCE_FLAGS]
POINT_FLAGS = ["--columns x,y,z", "--classes 2,9", "--decimal ,", "--encoding latin-1"]
SUN_FLAGS = ["--azimuth 100", "--altitude 20", "--exaggeration 2", "--multidirectional", "--north true"]
PARAMETER_FLAGS = ["--units percent", "--combined", "--igor", "--trigonometric", "--zero-for-flat", *SUN_FLAGS]
ATTRIBUTE_FLAGS = ["-a slope -a aspect", "--attribute slope,aspect", *PARAMETER_FLAGS]
WINDOW_FLAGS = ["--radius 3", "--algorithm wilson"]
QUIET_FLAGS = ["-q", "--quiet"]
RUN_FLAGS = ["--overwrite", "--threads 2", *QUIET_FLAGS]
OUTPUT_FLAGS = [
    "--driver COG",
    "--dtype int16",
    "--nodata -1",
    "--dst-nodata -1",
    "--co A=1 --co B=2",
    "--scheduler tcp://127.0.0.1:8786",
    *RUN_FLAGS,
]
MAP_FLAGS = [*TARGET_FLAGS, *METHOD_FLAGS, *GROUND_FLAGS, *RASTER_FLAGS, *OUTPUT_FLAGS]

COMMANDS = {
    "demo": RUN_FLAGS,
    "demo folder": RUN_FLAGS,
    "fill in.tif out.tif": ["--max-size 20", "--filled mask.tif", *RASTER_FLAGS, *OUTPUT_FLAGS],
    "info in.tif": ["--json", "--z-unit ft", "--threads 2", *RASTER_FLAGS, *POINT_FLAGS, *QUIET_FLAGS],
    "profile in.tif line.gpkg": [
        "--spacing 10",
        "--crs EPSG:4326",
        *ATTRIBUTE_FLAGS,
        *METHOD_FLAGS,
        *GROUND_FLAGS,
        *RASTER_FLAGS,
        *QUIET_FLAGS,
    ],
    "resample in.tif out.tif": MAP_FLAGS,
    "slope in.tif out.tif": ["--units percent", *MAP_FLAGS],
    "aspect in.tif out.tif": ["--north true", "--trigonometric", "--zero-for-flat", *MAP_FLAGS],
    "hillshade in.tif out.tif": ["--combined", "--igor", *SUN_FLAGS, *MAP_FLAGS],
    "curvature in.tif out.tif": ["--kind plan", *MAP_FLAGS],
    "tpi in.tif out.tif": ["--radius 3", *MAP_FLAGS],
    "tri in.tif out.tif": ["--algorithm wilson", *MAP_FLAGS],
    "roughness in.tif out.tif": ["--radius 3", *MAP_FLAGS],
    "color-relief in.tif out.tif": [
        "--colors gray --shade -a slope --vmin 0 --vmax 1 --match exact --no-alpha",
        "--attribute slope",
        *PARAMETER_FLAGS,
        *WINDOW_FLAGS,
        *(flag for flag in MAP_FLAGS if not flag.startswith(("--dtype", "--nodata", "--dst-nodata"))),
    ],
    "contour in.tif out.gpkg": [
        "-i 5 --interval 5 --base 1 --levels -1,2 --3d --max-edge 50",
        *POINT_FLAGS,
        *(flag for flag in MAP_FLAGS if not flag.startswith(("--dtype", "--nodata", "--dst-nodata"))),
    ],
    "derive in.tif out.tif -a slope": [*ATTRIBUTE_FLAGS, *WINDOW_FLAGS, *MAP_FLAGS],
    "grid in.csv out.tif": [
        "--max-edge 50",
        *TARGET_FLAGS,
        *STRATEGY_FLAGS,
        *POINT_FLAGS,
        *SOURCE_FLAGS,
        *ATTRIBUTE_FLAGS,
        *WINDOW_FLAGS,
        *GROUND_FLAGS,
        *OUTPUT_FLAGS,
    ],
    "sample in.tif in.csv": [
        "--crs EPSG:4326",
        *POINT_FLAGS,
        *ATTRIBUTE_FLAGS,
        *METHOD_FLAGS,
        *GROUND_FLAGS,
        *RASTER_FLAGS,
        *QUIET_FLAGS,
    ],
    "plot in.tif out.png": [
        "--figsize 4 3",
        "--contours 10",
        "--overlay a.gpkg",
        "-a slope",
        "--attribute slope",
        "--title Hills",
        "--cmap gray",
        "--vmin -1",
        "--vmax 1",
        "--units percent",
        "--north true",
        *METHOD_FLAGS,
        *GROUND_FLAGS,
        *RASTER_FLAGS,
        *RUN_FLAGS,
    ],
}
