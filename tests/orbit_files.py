"""Element files for the built-in constellation."""

from sgp4 import exporter

from relaysched.sources import constellation


def labelled(satellites, first_number):
    for number, satellite in enumerate(satellites, start=first_number):
        orbit = satellite.orbit
        orbit.satnum_str, orbit.classification, orbit.intldesg = f"{number:05}", "U", "30001A"
    return satellites


def fleet(epoch, relays=2, users=3):
    return labelled(constellation.relays(relays, epoch), 100), labelled(constellation.users(users, epoch), 200)


def as_tle(satellites):
    return "".join("\n".join([satellite.name, *exporter.export_tle(satellite.orbit), ""]) for satellite in satellites)


def as_omm(satellites):
    return [exporter.export_omm(satellite.orbit, satellite.name) for satellite in satellites]
