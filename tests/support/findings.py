"""Reading the findings of a refreshed plant."""


def warnings_of(plant):
    """The message of each (subject, topic), apart from how well a line's simulation fits."""
    rows = plant.rows(
        "select subject, topic, message from data_quality "
        "where severity <> 'info' and topic <> 'simulation_off'"
    )
    return {(subject, topic): message for subject, topic, message in rows}


def topics_of(found, subject):
    return {topic for name, topic in found if name == subject}
