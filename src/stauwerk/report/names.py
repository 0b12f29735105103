"""What the codes of the tables are called in a report. Each is translated where it is shown."""

COMPONENTS = {
    "time": "Time in queues",
    "detour_time": "Time on detours",
    "speed_limit_time": "Time lost to speed limits",
    "junction_time": "Waits at junctions",
    "pedestrian_time": "Waits of pedestrians",
    "fuel": "Fuel",
    "co2": "CO₂",
    "nox": "NOx",
    "pm": "Particles",
    "accidents": "Accidents",
}
UNITS = {"veh_h": "veh·h", "person_h": "person·h", "l": "l", "kg": "kg", "accidents": ""}
VEHICLES = {"car": "Cars", "truck": "Trucks", "pedestrian": "Pedestrians"}
EVENT_KINDS = {"recurring": "recurring", "unusual": "unusual", "unknown": "too few days to tell"}
MODELS = {
    "calibrated": "Calibrated model",
    "queue_det60": "Model of V 377",
    "plain_mean": "Plain mean of like days",
    "report": "Hourly model of V 377",
    "scientific": "Scientific mode",
    "tanner": "Tanner",
    "tanner_a": "Tanner, a gap in both lanes",
    "tanner_b": "Tanner, a shorter gap in the near lane",
    "tanner_c": "Tanner, lane by lane",
    "hunt_williams": "Hunt and Williams",
    "apel": "Apel",
    "goldschmidt": "Goldschmidt",
    "refuge": "With a central refuge",
    "guo_dunne_black": "Guo, Dunne and Black",
    "simulation": "Simulation",
}
RATINGS = {"green": "green", "amber": "amber", "red": "red"}
VERDICTS = {"good": "good", "suspect": "suspect", "bad": "bad", "poor": "unreliable"}
STYLES = {"good": "green", "suspect": "amber", "bad": "red", "poor": "red"}
