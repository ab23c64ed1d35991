modbus:
  - name: a
    type: tcp
    host: !secret h
    sensors:
      - &s {name: A, address: 1, data_type: uint32, swap: word, scale: 0.1}
      - {<<: *s, address: 3, virtual_count: 2}
    switches:
      - {name: B, address: 9, command_on: 2}
