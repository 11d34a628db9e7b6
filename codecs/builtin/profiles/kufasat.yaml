name: kufasat
title: KufaSat
links:
  beacon:
    summary: Morse on a keyed carrier, at any speed from 10 to 35 words a minute
    frequency: 435 MHz
    half_duplex: true
    modem: {type: cw, wpm: 20, min_wpm: 10, max_wpm: 35, end_silence: 2s, end_dots: 20}
    framing: {type: morse}
    assumed: [modem.wpm, modem.min_wpm, modem.max_wpm, modem.end_silence, modem.end_dots]
    simulate:
      text: "KUFASAT {n}"
      every: 15s

  packet: &packet
    summary: Sensor readings and commands in RadioHead packets, 9600 Bd FSK
    direction: both
    frequency: 435 MHz
    half_duplex: true
    modem: {type: fsk, baud: 9600, deviation: 45 kHz, bt: 0}
    # Either of the RFM22's CRCs is received. The first, RadioHead's default, is sent.
    framing: {type: sync-word, sync: 2dd4, header: 4, crc: [crc-16/umts, crc-16/xmodem]}
    packets:
      - {type: radiohead, from: 1, to: 2}
      - sensor-text
    assumed: [modem.deviation, modem.bt, framing.crc, packets.radiohead.from, packets.radiohead.to]
    simulate:
      after_uplink: true
      every: 5s
      text: "OK, Temperature:{temperature} C, Humidity:{humidity} %, Brightness:{brightness} %\nTilt:{tilt}\nMagnet:{magnet}"
      fields:
        from: 2
        to: 1
        temperature: [24.0, 31.0]
        humidity: [30.0, 36.0]
        brightness: [40, 90]
        tilt: [0, 1]
        magnet: [505, 545]

  packet-1200:
    <<: *packet
    summary: Sensor readings and commands in RadioHead packets, 1200 Bd FSK
    modem: {type: fsk, baud: 1200, deviation: 45 kHz, bt: 0}
