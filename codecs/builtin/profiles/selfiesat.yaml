name: selfiesat
title: SelfieSat
links:
  beacon:
    summary: CSP beacon in HDLC frames with no addresses, 9600 Bd FSK with G3RUH
    frequency: 437.5 MHz
    modem: {type: fsk, baud: 9600, deviation: 3000, bt: 0.5}
    framing: {type: hdlc, scrambler: g3ruh, min_size: 10}
    packets:
      # The CRC leaves out the length that opens the data.
      - {type: csp, priority: 0, source: 2, destination: 16, destination_port: 2, source_port: 5, crc: true, crc_from: 2}
      - type: telemetry
        header:
          - {name: length, bits: 16} # of what follows, with the CRC
        layouts:
          - kind: beacon
            when: {length: 16}
            fields: &beacon
              - {name: alarm_mask, bits: 32}
              - {name: boot_count, bits: 16}
              - {name: battery_voltage, bits: 16, unit: mV}
              - {name: [output_mask, beacon_id], bits: 8}
              - {bits: 1}
              - {name: [payload_state, attitude_control_state], bits: 3}
              - {name: computer_state, bits: 1, states: {0: idle, 1: safe}}
              - {bits: 8}
          - kind: beacon
            when: {length: 224}
            fields:
              - {bits: 64}
              - group: *beacon
              - {bits: 1600} # filler
    assumed: [modem.bt]
    simulate:
      fields:
        boot_count: 978
        battery_voltage: [8250, 8310]
        beacon_id: [0, 255]
        payload_state: 5
        attitude_control_state: 5
        computer_state: idle
