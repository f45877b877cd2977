// Scripts in which many clients come and go, on a stack that has a fallback table.
#pragma once

#include "tests/tcp/script.hpp"

namespace headway::tcp::test {

class Visits : public Script {
 protected:
  Visits() {
    for (PortSettings& port : ports) port.defaults.pacing = false;
  }

  // Connects a moment later and from a new port, is sent `size` bytes, and returns how many segments went at once.
  Offset first_flight(Client client = {}, std::size_t size = 10'000) {
    stack().share(table);
    advance(1ms);
    client.port = ++port_;
    connect(client);
    write(size);
    return static_cast<Offset>(ignore_sent());
  }

  void leave() {
    ignore_sent();
    receive({.flags = TcpFlags::rst});
  }

  // These three are whole visits.
  void lose_first_flight(const Client& client = {}, std::size_t size = 10'000) {
    first_flight(client, size);
    advance(1s);
    leave();
  }
  void lose_first_flights(unsigned count, const Client& client = {}, std::size_t size = 10'000) {
    for (; count > 0; --count) lose_first_flight(client, size);
  }
  // Gives no evidence, since it answers nothing.
  Offset window_for(const Client& client = {}) {
    const Offset segments = first_flight(client, 50'000);
    leave();
    return segments;
  }

  FallbackTable table{Secrets::from_seed(1), 1, 64};

 private:
  std::uint16_t port_ = 1000;
};

}  // namespace headway::tcp::test
