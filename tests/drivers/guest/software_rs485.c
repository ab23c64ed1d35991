// A module for the emulated PC alone. A PC's 8250 ports refuse the RS-485 mode that the same driver gives those of
// most ARM boards, so this switches the kernel's own implementation on for ttyS2.

#include <linux/module.h>
#include <linux/serial_8250.h>

// The kernel exports these, but declares them only in the driver's private header.
extern struct serial_rs485 serial8250_em485_supported;
struct uart_8250_port* serial8250_get_port(int line);
int serial8250_em485_config(struct uart_port* port, struct ktermios* termios, struct serial_rs485* mode);
void serial8250_em485_start_tx(struct uart_8250_port* uart);
void serial8250_em485_stop_tx(struct uart_8250_port* uart);

static int __init allow_rs485_mode(void) {
    struct uart_8250_port* uart = serial8250_get_port(2);

    uart->port.rs485_supported = serial8250_em485_supported;
    uart->port.rs485_config = serial8250_em485_config;
    uart->rs485_start_tx = serial8250_em485_start_tx;
    uart->rs485_stop_tx = serial8250_em485_stop_tx;
    return 0;
}
module_init(allow_rs485_mode);

// The kernel gives those symbols only to a module that says this.
MODULE_LICENSE("GPL");
