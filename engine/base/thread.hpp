// Starts a service thread.
#pragma once

#include <pthread.h>

#include <stop_token>
#include <thread>
#include <utility>

namespace headway {

// `name` is what ps and top show: a literal of up to 15 characters. `body` takes the thread's stop token.
template <typename Body>
std::jthread start_thread(const char* name, Body body) {
  return std::jthread{[name, body = std::move(body)](const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), name);
    body(stop);
  }};
}

}  // namespace headway
