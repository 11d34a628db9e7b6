# IITMSAT: a Perseus behind a converter that brings 435 MHz down to 31 MHz.
# The uplink is not published, so "up" stands for one of your choice. It waits for a session's end.
station: {name: iitmsat, callsign: N0CALL, latitude: 12.991, longitude: 80.233, altitude_m: 15}

devices:
  perseus:
    driver: pipe
    # Any command that writes IQ centred on 30.976 MHz to its standard output.
    capture: [perseus-capture, --rate, "96000", --frequency, "30976000"]
    format: cf32
    rate: 96k
    converter_offset: 404 MHz
    center: 434.976 MHz
  tnc: {driver: kiss, address: "127.0.0.1:8001"}
  rig: {driver: rigctld, address: "127.0.0.1:4532"}

channels:
  down: {link: iitmsat/downlink, device: perseus}
  up:
    link: ax25/1200
    direction: up
    device: tnc
    transceiver: rig
    frequency: 145.9 MHz
    destination: N0CALL-1
    shares_air_with: down

transmit:
  allow: [{from: 145.8 MHz, to: 146 MHz}]
