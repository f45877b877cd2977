#include "engine/http/v2/server.hpp"

#include "engine/base/pages.hpp"
#include "engine/http/v2/connection.hpp"

namespace headway::http::v2 {

struct Server::Parts {
  Parts(Responder& responder, std::size_t max_connections, tcp::Transport& transport, const Limits& limits)
      : context{responder, transport, limits}, connections(max_connections), places(max_connections) {}

  [[nodiscard]] std::uint32_t& place_of(tcp::StreamId stream) const { return places[static_cast<std::size_t>(stream)]; }
  [[nodiscard]] Connection& operator[](tcp::StreamId stream) const { return connections[place_of(stream)]; }

  Context context;
  Blueprint blueprint{Connection::set_callbacks};
  Pool<Connection> connections;
  ZeroedArray<std::uint32_t> places;  // in the pool
};

Server::Server(Responder& responder, std::size_t max_connections, tcp::Transport& transport, const Limits& limits)
    : parts_(std::make_unique<Parts>(responder, max_connections, transport, limits)) {}

Server::~Server() = default;

void Server::on_open(tcp::StreamId stream, Instant now) {
  Connection* connection = parts_->connections.create(parts_->context, stream);  // there is one for each
  parts_->place_of(stream) = parts_->connections.index_of(connection);
  connection->on_open(parts_->blueprint, now);
}

std::size_t Server::on_input(tcp::StreamId stream, ByteView bytes, Instant now) {
  (*parts_)[stream].on_input(bytes, now);
  return bytes.size();
}

void Server::on_input_end(tcp::StreamId stream, Instant now) {
  (*parts_)[stream].on_input_end(now);
}

void Server::on_writable(tcp::StreamId stream, Instant now) {
  (*parts_)[stream].on_room(now);
}

void Server::on_deadline(tcp::StreamId stream, Instant now) {
  (*parts_)[stream].on_deadline(now);
}

void Server::on_close(tcp::StreamId stream) {
  parts_->connections.destroy(&(*parts_)[stream]);
}

const Counters<Event>& Server::counters() const {
  return parts_->context.counters;
}

PoolUse Server::memory_use() const {
  return parts_->context.heap.use();
}

PoolUse Server::frame_use() const {
  return parts_->context.output.use();
}

}  // namespace headway::http::v2
