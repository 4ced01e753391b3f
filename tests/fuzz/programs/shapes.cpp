namespace geometry {
struct Base { int id; };
struct Box : Base {
    int width, height;
    int area() const;
};
int Box::area() const { return width * height; }
int made = 3;
int scale(int value) { return value * 2; }
double scale(double value) { return value * 3; }
void widen(Box &box) { box.width++; }
} // namespace geometry

int main() {}
