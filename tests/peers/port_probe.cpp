// Does to a serial port what stty cannot, in the emulated machines of tests/drivers.
//
//   port-probe PATH rs485 [FLAGS]   sets the kernel's RS-485 mode, and prints "off" or its flags and delays
//   port-probe PATH exclusive       holds the port with TIOCEXCL, but no lock, until it is killed
//   port-probe PATH silence         does the least that any program can do to stop the echo, and waits a moment

#include <asm/termbits.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <iostream>
#include <string>
#include <vector>

int main(int count, char** words) {
    const std::vector<std::string> arguments(words + 1, words + count);
    if (arguments.size() < 2)
        return 2;
    const std::string& action = arguments[1];
    const int port = ::open(arguments[0].c_str(), O_RDWR | O_NONBLOCK | O_NOCTTY);
    if (port < 0) {
        std::perror(arguments[0].c_str());
        return 1;
    }
    if (action == "silence") {
        termios2 settings{};
        ::ioctl(port, TCGETS2, &settings);
        settings.c_lflag = 0;
        ::ioctl(port, TCSETS2, &settings);
        ::ioctl(port, TCFLSH, TCIOFLUSH);
        return ::usleep(400'000);
    }
    if (action == "exclusive") {
        ::ioctl(port, TIOCEXCL);
        std::cout << "holding\n" << std::flush;
        return ::pause();
    }
    serial_rs485 mode{};
    if (arguments.size() > 2) {
        mode.flags = static_cast<__u32>(std::stoul(arguments[2]));
        ::ioctl(port, TIOCSRS485, &mode);
    }
    ::ioctl(port, TIOCGRS485, &mode);
    if ((mode.flags & SER_RS485_ENABLED) == 0)
        std::cout << "off\n";
    else
        std::cout << mode.flags << ' ' << mode.delay_rts_before_send << ' ' << mode.delay_rts_after_send << '\n';
}
