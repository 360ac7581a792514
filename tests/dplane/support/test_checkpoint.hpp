#pragma once

#include <memory>
#include <vector>

#include "shared/checkpoint/descriptors.hpp"
#include "shared/userplane_settings.hpp"

namespace hnbgw::dplane::test {

/// What a user plane leaves for its successor.
struct CheckpointImage {
    Bytes flow_table;
    std::vector<Bytes> flows;
    std::vector<Bytes> call_snapshots;  ///< By slot
    Bytes voice_entries;
    Bytes kernel_link;  ///< Never given to a user plane, which would act on this host's interfaces
};

/// Written by the release that fixed version 1, and never to be changed. It holds a tunnel and a call, which
/// tests/dplane/control/restart_test.cpp describes.
[[nodiscard]] CheckpointImage sample_of_version_1();

/// A store, and the daemon's part in keeping it.
class TestCheckpoint {
public:
    TestCheckpoint();
    explicit TestCheckpoint(const CheckpointImage& image);
    ~TestCheckpoint();

    [[nodiscard]] checkpoint::Store& store() { return *store_; }
    void end_turn();
    /// As a successor finds it. Whatever uses the store must be gone.
    void reopen();

private:
    FileDescriptor file_;
    std::unique_ptr<checkpoint::Store> store_;
};

}  // namespace hnbgw::dplane::test
