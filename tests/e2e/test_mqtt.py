"""poll --mqtt, against a real Mosquitto."""

import getpass
import json
import os
import signal

import pytest

from certificates import certificate
from devices import Registers
from harness import free_port, wait_for
from support import run

DEVICES = """timeout = "200ms"
device = [{ name = "m", interval = "50ms", tag = [{ name = "volts", address = "hr:0", scale = 0.1, uom = "V" },
  { name = "limit", address = "hr:1", scale_factor = "hr:2", writable = true, min = 0, max = 50 },
  { name = "a/+#", address = "hr:3", enum = { 4 = "on" } }] }]"""


def start_broker(lab, settings="allow_anonymous true"):
    text = f"user {getpass.getuser()}\nlistener {lab.port} 127.0.0.1\n{settings}\n"
    return lab.serve("/usr/sbin/mosquitto", "-c", lab.file(text, "mq.conf"), port=lab.port)


def client(lab, *arguments):
    return ["-h", "127.0.0.1", "-p", lab.port, *arguments]


class Listener:
    def __init__(self, lab):
        self.process = lab.start("mosquitto_sub", *client(lab, "-t", "#", "-F", "%t|%p"))

    def latest(self):
        return dict(line.rstrip("\n").split("|", 1) for line in list(self.process.lines))

    def await_(self, topic, payload):
        wait_for(lambda: self.latest().get(topic) == payload, f"{topic} to be {payload!r}")


@pytest.fixture
def site(lab):
    lab.port, lab.device = free_port(), Registers({0: 2301, 1: 100, 2: -1, 3: 4})
    lab.master_file(lab.device.link, keys=DEVICES)
    lab.url = f"mqtt://127.0.0.1:{lab.port}/site"
    return lab


def test_values_follow_the_device_and_the_broker(site):
    poll = site.start("mcm-master", "poll", "site.toml", "--changes", "--mqtt", site.url)
    poll.await_message("is away")
    broker = start_broker(site)
    Listener(site).await_("site/m/a%2F%2B%23/text", "on")
    broker.stop()
    site.device.words[0] = 2400
    poll.await_record(value=240)
    start_broker(site)
    heard = Listener(site)
    for topic, payload in [("m/volts", "240"), ("m/availability", "online"), ("availability", "online")]:
        heard.await_(f"site/{topic}", payload)
    site.device.answer = lambda request: b""
    heard.await_("site/m/volts", "")
    heard.await_("site/m/availability", "offline")
    poll.kill()
    heard.await_("site/availability", "offline")


def test_a_stalled_broker_holds_up_nothing(site):
    broker = start_broker(site)
    poll = site.start("mcm-master", "poll", "site.toml", "--mqtt", site.url)
    heard = Listener(site)
    heard.await_("site/availability", "online")
    broker.send_signal(signal.SIGSTOP)
    site.device.words[0] = 7
    poll.await_record(value=0.7)
    broker.send_signal(signal.SIGCONT)
    heard.await_("site/m/volts", "0.7")
    assert poll.stop() == 0
    heard.await_("site/m/volts", "")


def test_set(site):
    start_broker(site)
    run("mosquitto_pub", *client(site, "-t", "site/m/limit/set", "-m", 1, "-r"))
    heard = Listener(site)
    wait_for(heard.latest, "the subscription")
    site.start("mcm-master", "poll", "site.toml", "--mqtt", site.url)

    def results():
        return [json.loads(line.partition("|")[2]) for line in list(heard.process.lines) if "/result|" in line]

    def order(name, *arguments):
        before = len(results())
        run("mosquitto_pub", *client(site, "-t", f"site/m/{name}/set", "-m", *arguments))
        return wait_for(lambda: results()[before:], "the result")[0]
    assert "retained" in wait_for(results, "the refusal")[0]["error"] and "retained" in order("limit", 2, "-r")["error"]
    assert "writable" in order("volts", 3)["error"] and "max" in order("limit", 51)["error"]
    assert all(request[7] == 3 for request in site.device.requests)
    assert order("limit", 12.46) == {"value": 12.5, "status": 0} and site.device.words[1] == 125
    site.device.answer = lambda request: b""
    assert order("limit", 7)["status"] == -11


def test_discovery_and_a_single_pass(site):
    assert "not confirmed" in run("mcm-master", "poll", "site.toml", "--once", "--mqtt", site.url, status=1).stderr
    start_broker(site)
    run("mcm-master", "poll", "site.toml", "--once", "--mqtt", site.url, "--discovery")
    heard = Listener(site)
    heard.await_("site/m/volts", "230.1")
    wait_for(lambda: len(heard.latest()) == 9, "every topic")
    volts = json.loads(heard.latest()["homeassistant/sensor/mcm-site--m--volts/config"])
    assert (volts["state_topic"], volts["device_class"], volts["device"]["name"]) == ("site/m/volts", "voltage", "m")
    assert [each["topic"] for each in volts["availability"]] == ["site/availability", "site/m/availability"]
    limit = json.loads(heard.latest()["homeassistant/number/mcm-site--m--limit/config"])
    assert limit["command_topic"] == "site/m/limit/set"


def test_tls_and_a_password(site):
    certificate("ca")
    certificate("other")
    certificate("broker", "ca", "subjectAltName=DNS:localhost")
    run("mosquitto_passwd", "-b", "-c", "passwords", "me", "secret")
    start_broker(site, "password_file passwords\ncertfile broker.crt\nkeyfile broker.key")
    (site.folder / "password").write_bytes(b"\xef\xbb\xbfsecret\r\n")

    def poll(host, ca, *options, status=1, **environment):
        return run("mcm-master", "poll", "site.toml", "--once", "--mqtt", f"mqtts://me@{host}:{site.port}/site",
                   "--mqtt-ca", ca, *options, status=status, env={**os.environ, **environment}).stderr
    poll("localhost", "ca.crt", "--mqtt-password-file", "password", status=0)
    poll("localhost", "ca.crt", status=0, MCM_MQTT_PASSWORD="secret")
    assert "uthori" in poll("localhost", "ca.crt", MCM_MQTT_PASSWORD="wrong")
    assert "verif" in poll("localhost", "other.crt") and "verif" in poll("127.0.0.1", "ca.crt")
    assert "secret" not in run("mcm-master", "poll", "site.toml", "--mqtt", "mqtt://me:secret@localhost/x",
                               status=2).stderr


def test_orders_do_not_pile_up_behind_a_silent_device(site):
    start_broker(site)
    heard = Listener(site)
    site.start("mcm-master", "poll", "site.toml", "--mqtt", site.url)
    heard.await_("site/m/availability", "online")
    site.device.answer = lambda request: b""
    run("mosquitto_pub", *client(site, "-t", "site/m/limit/set", "-l"), stdin="5\n" * 200)
    wait_for(lambda: sum("/result|" in line for line in list(heard.process.lines)) == 200, "every result")
    heard.await_("site/m/availability", "offline")


def test_what_an_earlier_run_left_is_never_online(site):
    start_broker(site)
    run("mcm-master", "poll", "site.toml", "--once", "--mqtt", site.url)
    site.device.answer = lambda request: b""
    heard = Listener(site)
    heard.await_("site/m/volts", "230.1")
    site.start("mcm-master", "poll", "site.toml", "--mqtt", site.url, "--timeout", "60s")
    heard.await_("site/availability", "online")
    assert [heard.latest()[f"site/m/{topic}"] for topic in ("volts", "availability")] == ["", "offline"]


def test_values_go_while_standard_output_is_not_read(site):
    start_broker(site)
    heard = Listener(site)
    site.file((site.folder / "site.toml").read_text().replace("50ms", "0ms"))
    poll = site.start("mcm-master", "poll", "site.toml", "--mqtt", site.url, collect=False)
    heard.await_("site/availability", "online")
    heard.await_("site/m/availability", "offline")
    assert heard.latest()["site/m/volts"] == ""
    site.start("cat", stdin=poll.stdout)
    heard.await_("site/m/volts", "230.1")


def test_the_state_follows_a_write_at_once(site):
    site.master_file(site.device.link, keys=DEVICES.replace("50ms", "10m"))
    start_broker(site)
    site.start("mcm-master", "poll", "site.toml", "--mqtt", site.url)
    heard = Listener(site)
    heard.await_("site/availability", "online")
    heard.await_("site/m/limit", "10")
    run("mosquitto_pub", *client(site, "-t", "site/m/limit/set", "-m", "12.34"))
    heard.await_("site/m/limit", "12.3")


def test_a_failed_reload_does_not_change_what_an_order_means(site):
    def write_file(tag_keys, more=""):
        site.master_file(site.device.link, tags=f'{{ name = "mode", address = "hr:3", {tag_keys} }}')
        with open("site.toml", "a") as file:
            file.write(f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n{more}')

    port = free_port()
    write_file('writable = true, enum = { 1 = "run", 4 = "stop" }')
    start_broker(site)
    poll = site.start("mcm-master", "poll", "site.toml", "--serve", "--mqtt", site.url)
    heard = Listener(site)
    heard.await_("site/availability", "online")
    write_file('writable = true, enum = { 2 = "run" }', f'[[port]]\nrole = "slave"\nlink = "tcp://:{site.port}"\n')
    poll.send_signal(signal.SIGHUP)
    poll.await_message("kept the old configuration")
    run("mosquitto_pub", *client(site, "-t", "site/mode/set", "-m", "run"))
    heard.await_("site/mode/text", "run")
    assert site.device.words[3] == 1


def test_an_order_that_a_stalled_reader_has_held_up_is_never_sent(site):
    start_broker(site)
    heard = Listener(site)
    site.master_file(site.device.link, keys=DEVICES.replace("50ms", "0ms"))
    poll = site.start("mcm-master", "poll", "site.toml", "--mqtt", site.url, "--max-wait", "200ms", collect=False)
    heard.await_("site/availability", "online")
    heard.await_("site/m/availability", "offline")
    run("mosquitto_pub", *client(site, "-t", "site/m/limit/set", "-m", "20"))
    assert json.loads(wait_for(lambda: heard.latest().get("site/m/limit/result"), "the result"))["status"] == 6
    site.start("cat", stdin=poll.stdout)
    heard.await_("site/m/limit", "10")
    assert site.device.words[1] == 100


def test_a_tag_that_has_moved_does_not_keep_its_old_value(site):
    start_broker(site)
    poll = site.start("mcm-master", "poll", "site.toml", "--mqtt", site.url)
    heard = Listener(site)
    heard.await_("site/m/volts", "230.1")
    site.device.refusal = None
    site.master_file(site.device.link, keys=DEVICES.replace("hr:0", "hr:90").replace("200ms", "1m"))
    poll.send_signal(signal.SIGHUP)
    heard.await_("site/m/volts", "")
