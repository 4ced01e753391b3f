// Eigen: fixed, dynamic and sparse matrices, through expression templates and SSE packets.
#include "driver.h"
#include <Eigen/Cholesky>
#include <Eigen/Geometry>
#include <Eigen/LU>
#include <Eigen/SparseCore>
#include <vector>

constexpr int order = 23, points = 50;

static double random_real() { return random_below(2001) / 1000.0 - 1; }

static void solve_dense() {
    Eigen::MatrixXd matrix = Eigen::MatrixXd::NullaryExpr(order, order, [] { return random_real(); });
    Eigen::VectorXd wanted = Eigen::VectorXd::LinSpaced(order, -1, 1);
    Eigen::MatrixXd normal = matrix.transpose() * matrix;
    normal.diagonal().array() += 1;
    Eigen::VectorXd image = normal * wanted;
    REQUIRE((normal.partialPivLu().solve(image) - wanted).norm() < 1e-9);
    REQUIRE((normal.llt().solve(image) - wanted).norm() < 1e-9);
    matrix.row(1).swap(matrix.row(4));
    matrix.conservativeResize(order + 2, order - 3);
    mix_real(matrix.block(1, 2, 9, 5).cwiseAbs().colwise().sum().maxCoeff() + normal.trace());
}

static void move_points() {
    std::vector<float> coordinates(SHRINKABLE(3 * points), 0.5f); // mutant: out-of-bounds
    Eigen::Map<Eigen::Matrix3Xf> cloud(coordinates.data(), 3, points);
    Eigen::Quaternionf turn = Eigen::Quaternionf(1, 2, 3, 4).normalized();
    Eigen::Affine3f pose = Eigen::Translation3f(1, -2, 0.5) * turn;
    for (int i = 0; i < points; i++) {
        Eigen::Vector3f point(i, 1, random_real());
        cloud.col(i) += pose * point.cross(Eigen::Vector3f::UnitY());
    }
    Eigen::Matrix4f back = pose.matrix().inverse();
    REQUIRE((back * pose.matrix()).isIdentity(1e-4f));
    mix_real(cloud.rowwise().mean().squaredNorm());
}

static void multiply_sparse() {
    std::vector<Eigen::Triplet<double>> entries;
    for (int i = 0; i < 4 * points; i++) {
        int column = random_below(points);
        entries.emplace_back(i % points, column, random_real());
    }
    Eigen::SparseMatrix<double> links(points, points);
    links.setFromTriplets(entries.begin(), entries.end());
    links.coeffRef(3, 7) += 2;
    Eigen::SparseMatrix<double> two_steps = links * links;
    Eigen::VectorXd reach = two_steps * Eigen::VectorXd::Ones(points);
    mix_real(reach.sum() + two_steps.nonZeros());
}

int main(int argc, char **argv) {
    for (long round = size_argument(argc, argv); round > 0; round--) {
        solve_dense();
        move_points();
        multiply_sparse();
    }
    print_digest("matrices");
}
