// The edge's end of `headway ctl`. One thread, never a worker, owns a Server and calls poll() in its loop.
// A client sends one line: a verb, and any arguments after spaces. The answer is one JSON text, {"error": "..."} on
// failure, and then the close.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "engine/base/descriptor.hpp"
#include "engine/control/endpoint.hpp"

namespace headway::control {

class Server {
 public:
  // Gives the JSON text that answers a line. It runs inside poll(); the text of an exception goes to the client.
  using Handler = std::function<std::string(std::string_view request)>;

  // Claims the configuration folder and listens. Throws if another instance has either, so construct it before
  // touching a device. Clients wait until the first poll().
  Server(const Endpoint& endpoint, Handler handler);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();  // removes the socket

  // Waits up to `timeout`, or until a signal is handled, and moves each client on as far as it can go without blocking.
  void poll(std::chrono::milliseconds timeout);

  // Only inside the handler: the connection that asked. A handler that moves it away answers for itself.
  [[nodiscard]] Descriptor& caller();

  [[nodiscard]] const std::string& path() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace headway::control
