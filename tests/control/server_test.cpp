#include "engine/control/server.hpp"

#include <gmock/gmock.h>
#include <sys/socket.h>

#include <future>

#include "engine/control/client.hpp"
#include "engine/control/socket.hpp"
#include "tests/config/folder.hpp"

namespace headway::control {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using config::refusal_of;
using testing::HasSubstr;

constexpr std::size_t large_answer = 4'000'000;  // far more than a socket holds

std::string echo(std::string_view verb) {
  if (verb == "fail") throw std::runtime_error{"no such verb"};
  return verb == "large" ? std::string(large_answer, 'x') : std::string{verb};
}

std::string converse(Server& server, const Endpoint& endpoint, const std::string& verb) {
  auto answer = std::async(std::launch::async, [&] { return ask(endpoint, verb); });
  while (answer.wait_for(0s) != std::future_status::ready) server.poll(1ms);
  return answer.get();
}

Descriptor client_that_sends(Server& server, std::string_view text) {
  Descriptor socket = connect_to(server.path());
  EXPECT_EQ(send(socket.get(), text.data(), text.size(), 0), text.size());
  server.poll(0ms);
  return socket;
}

class ControlSocket : public testing::Test {
 protected:
  config::Folder folder;
  Endpoint endpoint{.dir = folder.path()};
};

TEST_F(ControlSocket, AnswersOfAnySizeArriveWhole) {
  Server server{endpoint, echo};
  EXPECT_EQ(converse(server, endpoint, "stats"), "stats");
  EXPECT_EQ(converse(server, endpoint, "large").size(), large_answer);
  EXPECT_EQ(converse(server, endpoint, "fail"), R"({"error":"no such verb"})");
}

TEST_F(ControlSocket, IsForItsOwnerAndGroupAndGoesWithTheServer) {
  const std::string path = folder.path() + "/headway.sock";
  {
    const Server server{endpoint, echo};
    EXPECT_EQ(fs::status(path).permissions(), fs::perms{0660});
  }
  EXPECT_FALSE(fs::exists(path));
  EXPECT_THAT(refusal_of([&] { ask(endpoint, "stats"); }), HasSubstr("no edge is running"));
}

TEST_F(ControlSocket, ReplacesAStaleSocket) {
  listen_at(folder.path() + "/headway.sock");
  EXPECT_THAT(refusal_of([&] { ask(endpoint, "stats"); }), HasSubstr("no edge is running"));
  const Server server{endpoint, echo};
  EXPECT_EQ(server.path(), folder.path() + "/headway.sock");
}

TEST_F(ControlSocket, RefusesASecondInstanceAndKeepsTheFirst) {
  Server server{endpoint, echo};
  const config::Folder other;
  for (const Endpoint& second : {endpoint, Endpoint{.dir = folder.path(), .path = other.path() + "/other.sock"},
                                 Endpoint{.dir = other.path(), .path = server.path()}}) {
    EXPECT_THAT(refusal_of([&] { return Server(second, echo); }), HasSubstr("another instance"));
  }
  EXPECT_EQ(converse(server, endpoint, "stats"), "stats");
}

TEST_F(ControlSocket, TwoFoldersAreTwoInstances) {
  const config::Folder other;
  Server first{endpoint, echo};
  Server second{{.dir = other.path()}, [](std::string_view) { return "second"; }};
  EXPECT_EQ(converse(first, endpoint, "first"), "first");
  EXPECT_EQ(converse(second, {.dir = other.path() + "/."}, "stats"), "second");
}

TEST_F(ControlSocket, WorksInAFolderWithALongPath) {
  endpoint.dir += "/" + std::string(200, 'd');
  fs::create_directory(endpoint.dir);
  Server server{endpoint, echo};
  EXPECT_EQ(converse(server, endpoint, "stats"), "stats");
}

// Root may write to any folder, so a file in the way stands for one that is read-only.
TEST_F(ControlSocket, GoesElsewhereIfItCannotBeInTheFolder) {
  folder.write("headway.sock", "precious");
  Server server{endpoint, echo};
  EXPECT_EQ(converse(server, endpoint, "stats"), "stats");
  EXPECT_TRUE(fs::is_regular_file(folder.path() + "/headway.sock"));
}

TEST_F(ControlSocket, ASetPathIsTheOnlyChoice) {
  folder.write("file", "precious");
  endpoint.path = folder.path() + "/file";
  EXPECT_THAT(refusal_of([&] { return Server(endpoint, echo); }), HasSubstr("/file: File exists"));
}

TEST_F(ControlSocket, StuckClientsKeepNobodyOut) {
  Server server{endpoint, echo};
  std::vector<Descriptor> stuck;
  stuck.push_back(client_that_sends(server, "large\n"));
  EXPECT_EQ(converse(server, endpoint, "stats"), "stats");
  for (int i = 0; i < 100; ++i) stuck.push_back(client_that_sends(server, "half a reque"));
  client_that_sends(server, "large\n");  // and hangs up
  EXPECT_EQ(converse(server, endpoint, "stats"), "stats");
}

TEST_F(ControlSocket, RefusesAnEndlessRequest) {
  Server server{endpoint, echo};
  const Descriptor socket = client_that_sends(server, std::string(16384, 'x'));
  std::array<char, 100> answer{};
  ASSERT_GT(read(socket.get(), answer.data(), answer.size() - 1), 0);
  EXPECT_THAT(answer.data(), HasSubstr("too long"));
}

TEST_F(ControlSocket, TheClientGivesUpOnASilentEdge) {
  const Server server{endpoint, echo};
  EXPECT_THAT(refusal_of([&] { ask(endpoint, "stats", 0ms); }), HasSubstr("does not answer"));
}

}  // namespace
}  // namespace headway::control
